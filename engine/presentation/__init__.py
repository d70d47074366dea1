"""How results are worded and coloured: prose, method sections, references and the palette."""
