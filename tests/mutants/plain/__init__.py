"""A plain code for each op, as a user might write it. They import nothing of opverify."""
