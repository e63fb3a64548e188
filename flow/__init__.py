"""Type a word; get every picture and every moment of video in which it is visible."""
