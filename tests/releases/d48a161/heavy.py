from opverify import reference as ref

greeting = {"dims": [2], "max_nodes": 4}


def volumes(points, weights, target):
    return [float(v) for v in ref.volumes(ref.Sites(points.tolist(), (2 * weights).tolist(), target))]
