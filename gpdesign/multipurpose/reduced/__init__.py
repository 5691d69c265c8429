"""The merged model without its batch sizes and cycle times, for plants with only the papers' keys.

What is left has a few columns for each stage and one for each product, which suits waves.
"""
