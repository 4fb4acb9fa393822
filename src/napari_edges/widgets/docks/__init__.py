"""The widgets that `napari.yaml` names."""
