"""Reading the files of assessment models: their M and growth, and where an export may edit them."""
