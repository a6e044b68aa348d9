"""`rates`: convergence studies of any code. `running` makes them, and `results` and `tables` show them."""
