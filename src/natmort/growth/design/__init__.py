"""How a sample was collected: stratification, ageing error, selection and time of capture."""
