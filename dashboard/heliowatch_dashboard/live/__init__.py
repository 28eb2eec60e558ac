"""The Live page: how efficient, how sure, is it steady, is anything wrong?"""
