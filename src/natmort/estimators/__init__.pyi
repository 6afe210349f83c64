# Written by tools/reference.py. Edit the declarations, and run `make reference`.
from natmort.estimators.catalogue import register as register
from natmort.estimators.catalogue import table as table
