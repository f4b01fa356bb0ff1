"""What turbines and their electricity cost."""
