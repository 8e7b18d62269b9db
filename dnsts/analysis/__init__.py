"""The main job: every step of the paper on one panel."""
