from flow import Archive

tensors = Archive("STORE").tensors()
doubtful = tensors["costs"][:, 1] < 18  # a second guess of over 10%
print(tensors["line_of"][doubtful].compute())
