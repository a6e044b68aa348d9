"""What must hold: each op's judge, the paper's statements, and the inputs that they run on.

Others use `wire` for the ops, `catalogue` for the checks, `outcomes` for how one ends, and the rooms `inputs` and
`judging`. The modules `case`, `check`, `families`, `source` and `subject` only keep released imports working.
"""
