name: skpolyedge
display_name: skpolyedge
categories: [Image Processing, Segmentation]
contributions:
  commands:
    - id: skpolyedge.find
      title: Denoise and find edges
      python_name: skpolyedge._napari.finding:FindPanel
    - id: skpolyedge.teach
      title: Teach from a drawing
      python_name: skpolyedge._napari.teaching:TeachPanel
    - id: skpolyedge.coins
      title: Noisy coins
      python_name: skpolyedge._napari.samples:coins
    - id: skpolyedge.tissue
      title: Stained tissue
      python_name: skpolyedge._napari.samples:tissue
    - id: skpolyedge.volume
      title: Noisy volume
      python_name: skpolyedge._napari.samples:volume
  widgets:
    - command: skpolyedge.find
      display_name: Denoise and find edges
    - command: skpolyedge.teach
      display_name: Teach from a drawing
  sample_data:
    - command: skpolyedge.coins
      key: coins
      display_name: Noisy coins
    - command: skpolyedge.tissue
      key: tissue
      display_name: Stained tissue (RGB)
    - command: skpolyedge.volume
      key: volume
      display_name: Noisy volume (3D)
