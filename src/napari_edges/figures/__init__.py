"""Pictures of images with their outlines and a scale bar, drawn with no Qt and no OpenGL."""
