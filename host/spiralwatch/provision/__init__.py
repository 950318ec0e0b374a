"""Setting up a site and its boards."""
