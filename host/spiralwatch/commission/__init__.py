"""From a bare board to a calibrated pump: flash, check and calibrate."""
