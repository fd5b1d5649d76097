defaults:
  - view
  - _self_

html: false
clips: true
eaf: true
