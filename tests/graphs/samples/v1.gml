graph [
  qpebble 1 start "Zo&#235;" treasure "=c"
  node [ id "a" label "Hub" x 1.0 y 2.0 ]
  node [ id "alone" ]
  node [ id "Zo&#235;" ]
  node [ id "=c" ]
  edge [ source "a" target "=c" source_port 0 target_port 0 ]
  edge [ source "a" target "Zo&#235;" source_port 1 target_port 0 ]
]
