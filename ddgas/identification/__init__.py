"""Before any design: does the data fit the dictionary, and how tightly does it fix the plant?"""
