"""A second pass over a Dask array that does not keep the first one's chunks in memory.

`dask.graph_manipulation.bind` is meant for this, but it renames the tasks of a sliced or rechunked
array without renaming their arguments.
"""

from typing import Any

from skpolyedge._run.lazy.chunks import Graph, as_array


def reread(array: Any, after: Any) -> Any:
    """`array` under new keys, whose tasks wait for the Dask scalar `after`."""
    from dask.base import clone_key, tokenize
    from dask.core import flatten, get_dependencies, istask, subs, toposort

    outputs = list(flatten(array.__dask_keys__()))
    tasks = dict(array.__dask_graph__().cull(set(outputs)))
    needs = {key: get_dependencies(tasks, key) & tasks.keys() - {key} for key in tasks}
    token, (wait_for,) = tokenize(array, after), after.__dask_keys__()

    graph: Graph = {}
    new_keys: dict[Any, Any] = {}
    for key in toposort(tasks, dependencies=needs):
        task, renamed = tasks[key], {old: new_keys[old] for old in needs[key] if old in new_keys}
        if not (renamed or istask(task)):  # Data and futures are in memory anyway.
            continue
        new_keys[key] = clone_key(key, token)
        if hasattr(task, "substitute"):
            task = task.substitute(renamed, key=new_keys[key])
        else:
            for old, new in renamed.items():
                task = subs(task, old, new)
        graph[new_keys[key]] = task if renamed else (_first, task, wait_for)

    name = f"reread-{token}"
    graph |= {(name, *key[1:]): new_keys.get(key, key) for key in outputs}
    return as_array(graph, name, array.chunks, array.dtype, [array, after])


def _first(value: Any, _: Any) -> Any:
    return value
