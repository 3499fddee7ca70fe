// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/otfs/clipper.h>

#include "blocks/frame_block.h"
#include "blocks/ports.h"
#include "frame/clip.h"

namespace gr::otfs
{
namespace
{

class clipper_impl : public clipper, public frame_block
{
public:
    clipper_impl(const frame_format::sptr& format, double clip_db)
        : gr::block("otfs_clipper", antenna_ports(format->spec().tx_antennas),
                    antenna_ports(format->spec().tx_antennas)),
          frame_block(format->body_length(), format->body_length())
    {
        clipper_impl::set_clip_db(clip_db);
    }

    void set_clip_db(double clip_db) override
    {
        d_amplitude = clip_amplitude(clip_db);
        d_clip_db = clip_db;
    }
    double clip_db() const override { return d_clip_db; }

private:
    void process(const frame& in) override
    {
        const float amplitude = d_amplitude;
        for (size_t port = 0; port < in.ports.size(); port++)
            clip(in.items(port), emit(port, in.length, in.info), in.length, amplitude);
    }

    std::atomic<double> d_clip_db{0};
    std::atomic<float> d_amplitude{1};
};

} // namespace

clipper::sptr clipper::make(frame_format::sptr format, double clip_db)
{
    require(format != nullptr, "the clipper needs a format");
    return gnuradio::make_block_sptr<clipper_impl>(format, clip_db);
}

} // namespace gr::otfs
