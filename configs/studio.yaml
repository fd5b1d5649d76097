defaults:
  - reading
  - _self_
  # Makes the first cuts of a take that has no corrections and no suggestion.
  - segmenter: full

# The port on 127.0.0.1; by default, any free one.
port: null
# Open the studio in the default browser.
browser: true
# Must stay null: labels are saved beside their recordings, and exports are downloads.
output: null
