"""How yield falls with the distance to settlements, after Masurowski (2016), chapter 4."""
