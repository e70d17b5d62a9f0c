"""Host code: the search and its verdict, fits, intervals, tests and comparisons."""
