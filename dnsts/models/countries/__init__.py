"""The global and country factors of Diebold, Li and Yue."""
