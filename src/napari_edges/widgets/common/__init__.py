"""What the widgets share: background work, the choice of layer, and a form's layout."""
