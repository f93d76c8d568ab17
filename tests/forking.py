"""Starts the command `coterie` as a fork of a server, which has done the slow imports once.

Each command is still a process of its own, with the caller's arguments, folder, environment and
standard streams, and it ends as a program does. Only the standard library is imported up here,
since the client has to start quickly.
"""

import gc
import marshal
import os
import select
import signal
import socket
import sys


def ask(address, *arguments):
    """The client, which stands in for the command and ends with its status."""
    with socket.socket(socket.AF_UNIX) as server:
        server.connect(address)
        socket.send_fds(server, [b"."], [0, 1, 2])
        server.sendall(marshal.dumps((arguments, os.getcwd(), dict(os.environ))))
        server.shutdown(socket.SHUT_WR)
        status = int(server.recv(16))
    if status < 0:
        os.kill(os.getpid(), -status)
    os._exit(status)


def become_a_command(descriptor):
    """Forks for each client until standard input closes. It returns only in a command's process."""
    signal.signal(signal.SIGCHLD, signal.SIG_IGN)
    with socket.socket(fileno=descriptor) as listener:
        while True:
            if 0 in select.select([0, listener], [], [])[0]:
                os.killpg(os.getpid(), signal.SIGKILL)  # with any command that hangs
            client, _ = listener.accept()
            if not os.fork():
                break
            client.close()
    signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    with client:
        if command := os.fork():
            client.sendall(b"%d" % os.waitstatus_to_exitcode(os.waitpid(command, 0)[1]))
            os._exit(0)
        streams = socket.recv_fds(client, 1, 3)[1]
        with client.makefile("rb") as request:
            arguments, folder, environment = marshal.loads(request.read())
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    sys.stdin, sys.stdout, sys.stderr = (
        open(number, old.mode, errors=old.errors, closefd=False)  # noqa: SIM115
        for number, old in enumerate([sys.stdin, sys.stdout, sys.stderr])
    )
    sys.stderr.reconfigure(line_buffering=True)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = ["coterie", *arguments]


def serve(descriptor, example):
    import coterie
    from coterie.tools.cli.main import main

    # Nearly every command needs Numba, and the kernels that read a text.
    coterie.open(example).neighbors(0)
    gc.freeze()
    become_a_command(int(descriptor))
    main()


if __name__ == "__main__":
    {"ask": ask, "serve": serve}[sys.argv[1]](*sys.argv[2:])
