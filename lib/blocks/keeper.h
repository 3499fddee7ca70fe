// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/hier_block2.h>
#include <gnuradio/io_signature.h>

namespace gr::otfs
{

//! An empty hierarchical block. Whatever it is connected into owns `kept` through it.
class keeper : public gr::hier_block2
{
public:
    explicit keeper(std::shared_ptr<void> kept)
        : gr::hier_block2("otfs_keeper", gr::io_signature::make(0, 0, 0),
                          gr::io_signature::make(0, 0, 0)),
          m_kept(std::move(kept))
    {
    }

private:
    std::shared_ptr<void> m_kept;
};

} // namespace gr::otfs
