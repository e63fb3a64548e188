from flow import Archive

for hit in Archive("archive").search("harbour"):
    print(hit.source, hit.start, hit.end, hit.score)
