"""What a table holds, and what stays out of it in closed form."""
