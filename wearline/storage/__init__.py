"""The workspace on disk: the store of inputs and the published runs."""
