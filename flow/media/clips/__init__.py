"""A stretch of any video, with its sound, as an MP4 file that browsers play."""
