"""The conditional gradient algorithms, over any loss, operator and oracle."""
