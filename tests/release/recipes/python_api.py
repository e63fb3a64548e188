from flow import Archive, Settings

archive = Archive("archive", Settings(profile="fast"))
report = archive.index(["photos", "videos"])
print(report.indexed, "indexed;", report.failures, "failed")

hits = archive.search("harbour", source="*.mp4")
for hit in hits:
    print(f"{hit.source} {hit.start:.1f}-{hit.end:.1f} s: {hit.text}")

evidence = archive.line(hits[0]).evidence
for codes, probabilities in zip(evidence.classes, evidence.probabilities, strict=True):
    print({chr(c): round(float(p), 3) for c, p in zip(codes, probabilities, strict=True) if c})
