"""What joins the stages: a whole run, the paper's experiments, and the scheduled update."""
