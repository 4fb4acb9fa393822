name: napari-edges
display_name: napari-edges
visibility: public
categories: [Image Processing, Measurement, Segmentation]
contributions:
  commands:
    - id: napari-edges.start
      title: Start here
      python_name: napari_edges.widgets.docks.start.dock:StartHere
    - id: napari-edges.find_edges
      title: Find edges
      python_name: napari_edges.widgets.docks.families:FindEdges
    - id: napari-edges.lagrange
      title: Lagrange masks
      python_name: napari_edges.widgets.docks.families:LagrangeMasks
    - id: napari-edges.rotation_averaged
      title: Rotation-averaged filters
      python_name: napari_edges.widgets.docks.families:RotationAveragedFilters
    - id: napari-edges.shen_castan
      title: Shen-Castan
      python_name: napari_edges.widgets.docks.families:ShenCastanFilters
    - id: napari-edges.deriche
      title: Deriche color edges
      python_name: napari_edges.widgets.docks.families:DericheColorEdges
    - id: napari-edges.shock
      title: Shock filters
      python_name: napari_edges.widgets.docks.families:ShockFilters
    - id: napari-edges.boundaries
      title: Boundaries
      python_name: napari_edges.widgets.docks.families:Boundaries
    - id: napari-edges.masks
      title: Masks
      python_name: napari_edges.widgets.docks.families:Masks
    - id: napari-edges.contours
      title: Contours
      python_name: napari_edges.widgets.docks.contours:Contours
    - id: napari-edges.lines
      title: Lines
      python_name: napari_edges.widgets.docks.lines:Lines
    - id: napari-edges.looks
      title: Ways to look
      python_name: napari_edges.widgets.docks.looks:WaysToLook
    - id: napari-edges.pipeline
      title: Pipeline
      python_name: napari_edges.widgets.docks.pipeline.dock:PipelineWidget
    - id: napari-edges.compare
      title: Compare
      python_name: napari_edges.widgets.docks.compare.dock:Compare
    - id: napari-edges.calipers
      title: Calipers
      python_name: napari_edges.widgets.docks.calipers:Calipers
    - id: napari-edges.prepare
      title: Prepare
      python_name: napari_edges.widgets.docks.families:Prepare
    - id: napari-edges.objects
      title: Objects
      python_name: napari_edges.widgets.docks.objects:Objects
    - id: napari-edges.outline
      title: Outline
      python_name: napari_edges.widgets.docks.outline:Outline
    - id: napari-edges.train
      title: Train
      python_name: napari_edges.widgets.docks.train:Train
    - id: napari-edges.measure
      title: Measure
      python_name: napari_edges.widgets.docks.measure:Measure
    - id: napari-edges.read_recipe
      title: Replay a recipe
      python_name: napari_edges.widgets.docks.pipeline.reader:reader_for
    - id: napari-edges.read_workspace
      title: Open a workspace
      python_name: napari_edges.widgets.workspace:reader_for
    - id: napari-edges.open_workspace
      title: Open Workspace…
      python_name: napari_edges.widgets.workspace:ask_to_open
    - id: napari-edges.save_workspace
      title: Save Workspace…
      python_name: napari_edges.widgets.workspace:ask_to_save
    - id: napari-edges.export_figure
      title: Export Figure…
      python_name: napari_edges.widgets.figure:ask_to_export
    - id: napari-edges.read
      title: Open with axes and calibration
      python_name: napari_edges.widgets.files:reader_for
    - id: napari-edges.write_image
      title: Save an image with its calibration
      python_name: napari_edges.widgets.files:write_image
    - id: napari-edges.write_labels
      title: Save labels with their calibration
      python_name: napari_edges.widgets.files:write_labels
    - id: napari-edges.tissue
      title: Open stained tissue
      python_name: napari_edges.samples:tissue
    - id: napari-edges.cell
      title: Open a cell
      python_name: napari_edges.samples:cell
    - id: napari-edges.marked_cells
      title: Open drawn cells
      python_name: napari_edges.samples:marked_cells
    - id: napari-edges.blurred
      title: Open blurred coins
      python_name: napari_edges.samples:blurred
    - id: napari-edges.grains
      title: Open drawn grains
      python_name: napari_edges.samples:grains
    - id: napari-edges.vessels
      title: Open a retina's vessels
      python_name: napari_edges.samples:vessels
    - id: napari-edges.beads
      title: Open synthetic beads
      python_name: napari_edges.samples:beads
    - id: napari-edges.brackets
      title: Open drawn brackets
      python_name: napari_edges.samples:brackets

  # Every menu lists them in this order.
  widgets:
    - command: napari-edges.start
      display_name: Start here
    - command: napari-edges.find_edges
      display_name: Find edges
    - command: napari-edges.lagrange
      display_name: Lagrange masks
    - command: napari-edges.rotation_averaged
      display_name: Rotation-averaged filters
    - command: napari-edges.shen_castan
      display_name: Shen-Castan
    - command: napari-edges.deriche
      display_name: Deriche color edges
    - command: napari-edges.shock
      display_name: Shock filters
    - command: napari-edges.objects
      display_name: Objects
    - command: napari-edges.boundaries
      display_name: Boundaries
    - command: napari-edges.lines
      display_name: Lines
    - command: napari-edges.outline
      display_name: Outline
    - command: napari-edges.train
      display_name: Train
    - command: napari-edges.measure
      display_name: Measure
    - command: napari-edges.contours
      display_name: Contours
    - command: napari-edges.calipers
      display_name: Calipers
    - command: napari-edges.pipeline
      display_name: Pipeline
    - command: napari-edges.prepare
      display_name: Prepare
    - command: napari-edges.masks
      display_name: Masks
    - command: napari-edges.compare
      display_name: Compare
    - command: napari-edges.looks
      display_name: Ways to look

  readers:
    - command: napari-edges.read_recipe
      filename_patterns: ["*.edges.json"]
      accepts_directories: false
    - command: napari-edges.read_workspace
      filename_patterns: ["*.edges-workspace"]
      accepts_directories: false
    - command: napari-edges.read
      filename_patterns: [
        "*.dcm", "*.dicom", "*.ima", "*.tif", "*.tiff", "*.btf", "*.tf2", "*.tf8", "*.lsm", "*.stk",
        "*.svs", "*.ndpi", "*.scn", "*.bif", "*.qptiff", "*.zarr", "*.czi", "*.nd2", "*.lif",
        "*.lof", "*.h5", "*.hdf5", "*.he5", "*.mrc", "*.mrcs", "*.map", "*.ccp4", "*.rec", "*.st",
        "*.mrc.gz", "*.map.gz", "*.dm3", "*.dm4", "*.nii", "*.nii.gz", "*.nrrd", "*.nhdr", "*.fits",
        "*.fit", "*.fts", "*.fits.gz", "*.fit.gz", "*.fits.fz", "*.mp4", "*.m4v", "*.mov", "*.avi",
        "*.mkv", "*.webm"
      ]
      accepts_directories: true

  writers:
    - command: napari-edges.write_image
      display_name: exact and calibrated
      layer_types: [image]
      filename_extensions: [.tif, .tiff, .zarr]
    - command: napari-edges.write_labels
      display_name: exact and calibrated
      layer_types: [labels]
      filename_extensions: [.tif, .tiff, .zarr, .zip]

  submenus:
    - id: napari-edges/filters
      label: Edges
    - id: napari-edges/toolbox
      label: Toolbox

  menus:
    napari/file/io_utilities:
      - command: napari-edges.open_workspace
      - command: napari-edges.save_workspace
      - command: napari-edges.export_figure
    napari/layers/filter:
      - submenu: napari-edges/filters
    napari-edges/filters:
      - command: napari-edges.start
      - command: napari-edges.find_edges
      - command: napari-edges.lagrange
      - command: napari-edges.rotation_averaged
      - command: napari-edges.shen_castan
      - command: napari-edges.deriche
      - command: napari-edges.shock
      - submenu: napari-edges/toolbox
        group: more
    napari-edges/toolbox:
      - command: napari-edges.prepare
      - command: napari-edges.masks
      - command: napari-edges.compare
      - command: napari-edges.looks
    napari/layers/segment:
      - command: napari-edges.start
      - command: napari-edges.objects
      - command: napari-edges.boundaries
      - command: napari-edges.lines
      - command: napari-edges.outline
      - command: napari-edges.train
    napari/layers/measure:
      - command: napari-edges.start
      - command: napari-edges.measure
      - command: napari-edges.contours
      - command: napari-edges.calipers
      - command: napari-edges.pipeline

  sample_data:
    - key: tissue
      display_name: Stained tissue (color)
      command: napari-edges.tissue
    - key: cell
      display_name: Cell (calibrated)
      command: napari-edges.cell
    - key: marked_cells
      display_name: Nuclei and a marker (drawn)
      command: napari-edges.marked_cells
    - key: blurred
      display_name: Blurred coins
      command: napari-edges.blurred
    - key: grains
      display_name: Grains (drawn)
      command: napari-edges.grains
    - key: vessels
      display_name: Vessels of a retina
      command: napari-edges.vessels
    - key: beads
      display_name: Beads (synthetic, 3-D)
      command: napari-edges.beads
    - key: brackets
      display_name: Brackets (drawn parts)
      command: napari-edges.brackets
