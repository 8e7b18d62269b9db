"""Wu and Xia's shadow-rate model, for yields near a lower bound."""
