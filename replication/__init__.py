"""Replications of the papers, through the public interface alone."""
