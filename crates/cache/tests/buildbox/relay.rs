//! A network between client and server that can be cut.

use std::io;
use std::net::{Shutdown, SocketAddr, TcpListener, TcpStream};
use std::sync::mpsc::{self, Receiver};
use std::thread;

pub(crate) struct Relay {
    pub(crate) address: SocketAddr,
    clients: Receiver<TcpStream>,
}

impl Relay {
    pub(crate) fn to(server: SocketAddr) -> Relay {
        let listener: TcpListener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address: SocketAddr = listener.local_addr().unwrap();
        let (accepted, clients) = mpsc::channel::<TcpStream>();
        thread::spawn(move || {
            for client in listener.incoming().flatten() {
                let Ok(server) = TcpStream::connect(server) else {
                    return;
                };
                if accepted.send(client.try_clone().unwrap()).is_err() {
                    return;
                }
                for (from, to) in [(&client, &server), (&server, &client)] {
                    let [mut from, mut to] = [from, to].map(|end| end.try_clone().unwrap());
                    thread::spawn(move || io::copy(&mut from, &mut to));
                }
            }
        });
        Relay { address, clients }
    }

    /// Cuts the client off without the server noticing, and returns once it has connected again.
    pub(crate) fn cut(&self) {
        for client in self.clients.try_iter().collect::<Vec<TcpStream>>() {
            client.shutdown(Shutdown::Both).unwrap();
        }
        self.clients
            .recv_timeout(std::time::Duration::from_secs(120))
            .expect("the client gave up");
    }
}
