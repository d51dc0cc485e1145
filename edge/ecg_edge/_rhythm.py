class Thresholds: pass
class Rhythm:
    def __init__(self,t): pass
    def add(self,b,f,u,o): o.append(b)
    def interrupt(self,e,o): o.append(e)
    def finish(self,o): pass
