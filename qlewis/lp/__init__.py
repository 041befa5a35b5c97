"""Linear programming by path following with weighted barriers."""
