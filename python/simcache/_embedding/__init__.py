"""From texts to vectors.

`models` names the embedding models, `remote` talks to an OpenAI-compatible server, `store` keeps
what they return, and `embed` joins the three.
"""
