"""The dynamic models: their contract, their registry, and a folder for each family."""
