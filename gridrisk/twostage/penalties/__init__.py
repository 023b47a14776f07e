"""The prices (the paper's ρ) that move uncertainty into the objective, and their proof."""
