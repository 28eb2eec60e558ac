"""Tags and KPIs as files: what the columns are, how the rows are read in blocks, and how each format is written."""
