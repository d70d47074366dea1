"""Files of any format to grids of text, with no knowledge of what the cells mean."""
