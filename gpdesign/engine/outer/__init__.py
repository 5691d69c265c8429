"""OA/RLP and OA/MIRLP, the outer approximation of Varvarezos, Grossmann and Biegler (1991)."""
