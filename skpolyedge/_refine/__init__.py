"""The former name of `_nn`, until nothing imports it."""
