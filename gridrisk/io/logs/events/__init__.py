"""Lists of outage events, as utilities keep them."""
