"""A pipeline on many files, for the command and for the Pipeline widget."""
