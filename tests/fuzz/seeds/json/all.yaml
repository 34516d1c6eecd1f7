c:
  a: &n 5
  u: *n
  m: [1, "x"]
  s: |
    123456789b
  w: {k: ~}
  l:
    - {k: a, j: no}
